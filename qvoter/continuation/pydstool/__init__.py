"""All that knows PyDSTool: its import, PyCont, and generators."""
