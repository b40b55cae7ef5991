"""What the package raises, and what it warns of."""


class Error(Exception):
    """A bad key, value or file, or a failure of the engine. The message names the cause.

    Examples
    --------
    >>> import morula
    >>> try:
    ...     morula.Simulation({"time.step": "6 um"}).run(steps=1)
    ... except morula.Error as error:
    ...     print("time.step" in str(error))
    True
    """


class Notice(UserWarning):
    """A warning about an input, or about a setting that may spoil a result or has no effect.

    Examples
    --------
    ``warnings.simplefilter("error", morula.Notice)`` makes each notice an exception. This example
    collects them instead, from crawling cells that have no persistence.

    >>> import warnings
    >>> import morula
    >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
    >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
    >>> sim.type("immune", count=2, speed=2)
    >>> with warnings.catch_warnings(record=True) as notices:
    ...     warnings.simplefilter("always", morula.Notice)
    ...     sim.run("1 h")
    >>> print(notices[0].message)
    cells of type 'immune' take a new direction in every step ... set type.immune.persistence
    """
