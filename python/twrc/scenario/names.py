"""What the settings' nodes are called."""


def terminals_of(pair: int) -> tuple[str, str]:
    """Pairs count from 0.

    >>> terminals_of(1)
    ('S3', 'S4')
    """
    return f"S{2 * pair + 1}", f"S{2 * pair + 2}"


def relay_names(count: int) -> tuple[str, ...]:
    return ("R",) if count == 1 else tuple(f"R{number}" for number in range(1, count + 1))
