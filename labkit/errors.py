"""How labkit says that something is wrong with what it was given."""


class DataError(ValueError):
    """The input cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.Fin.round(diameter=12.7, length=0.15, k=110)
    ... except lk.DataError as error:
    ...     print(str(error)[:45])
    A diameter of 12.7 m is too thick for a fin.
    """

    def _render_traceback_(self) -> list[str]:
        # Jupyter shows this in place of a traceback through code that the student did not write.
        return [f"DataError: {self}"]


class DataWarning(UserWarning):
    """There is a result, but something about the input deserves a look.

    In a write-up, each is printed in the report's "Notes on the data".

    Examples
    --------
    >>> import warnings
    >>> import labkit as lk
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     table = lk.paste_table("Logger 3\\nt,T\\n0,20\\n1,21")
    >>> caught[0].category is lk.DataWarning
    True
    """
