"""The one error that means "the model cannot run with these values"."""


class ModelError(ValueError):
    """Names the parameter or the run, the cause and the remedy."""

    def __init__(self, where: str, cause: str, remedy: str) -> None:
        super().__init__(where, cause, remedy)

    def __str__(self) -> str:
        return "{}: {}. {}".format(*self.args)
