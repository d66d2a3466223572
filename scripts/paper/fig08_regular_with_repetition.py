"""Figure 8: as Figure 7, with repetition."""

from fig07_regular_without_repetition import steady_states
from matplotlib.figure import Figure
from protocol import Protocol, from_command_line, save


def draw(protocol: Protocol) -> Figure:
    return steady_states(protocol, repetition=True)


if __name__ == "__main__":
    save(draw, from_command_line(__doc__))
