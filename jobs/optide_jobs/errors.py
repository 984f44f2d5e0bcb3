"""The error that the service gives a client on purpose."""

from google.rpc import code_pb2


class ServiceError(Exception):
    """`code` is a `google.rpc.Code`, and `field` is the part of the request at fault, if any."""

    def __init__(self, code: int, message: str, field: str = "") -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.code = code
        self.message = message
        self.field = field


def invalid(field: str, message: str) -> ServiceError:
    return ServiceError(code_pb2.INVALID_ARGUMENT, message, field)


def unknown_job(job_id: str) -> ServiceError:
    message = (
        f"there is no job {job_id[:64]!r}; check the id or name, or it was deleted or has expired"
    )
    return ServiceError(code_pb2.NOT_FOUND, message)


class StartError(Exception):
    """Why a server or a worker cannot start, in one line that names the fix."""
