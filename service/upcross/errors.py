"""The one exception tree. Every message names the cause and the remedy."""


class UpcrossError(Exception):
    """Base of every error that upcross raises on purpose."""


class InputError(UpcrossError, ValueError):
    """A file, an option or a request that cannot be used as it is."""


class TooLargeError(InputError):
    """An input past a stated limit on size."""


class FitError(InputError):
    """Events from which the model that was asked for cannot be fitted."""


class ArtifactError(InputError):
    """A stored model that is damaged, inconsistent or of a newer format."""


class SamplingError(UpcrossError):
    """A model that rejects nearly all of its own draws."""
