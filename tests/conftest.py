"""Tests marked `long` run only with --long, but for the cases whose names hold a given word."""


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the long verifications")


def pytest_collection_modifyitems(config, items):
    def is_quick(item):
        mark = item.get_closest_marker("long")
        return mark is None or any(word in item.name.partition("[")[2] for word in mark.args)

    if not config.getoption("--long"):
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)
