"""The one mapping from any exception to the status that a client sees."""

import logging

from google.rpc import code_pb2, error_details_pb2, status_pb2

from optide_engine.errors import InvalidProblem
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.store.connection import is_out_of_room, is_outage

_logger = logging.getLogger(__name__)


def status_of(exception: BaseException) -> status_pb2.Status:
    error = _explained(exception)
    status = status_pb2.Status(code=error.code, message=str(error))
    reason = code_pb2.Code.Name(error.code)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain="optide"))
    if error.field:
        request = error_details_pb2.BadRequest()
        request.field_violations.add(field=error.field, description=error.message)
        status.details.add().Pack(request)
    return status


def _explained(exception: BaseException) -> ServiceError:
    if isinstance(exception, ServiceError):
        return exception
    if isinstance(exception, InvalidProblem):
        return invalid(exception.field, exception.reason)
    if is_out_of_room(exception):
        return ServiceError(code_pb2.UNAVAILABLE, "the server's Redis is full; try again later")
    if is_outage(exception):
        return ServiceError(code_pb2.UNAVAILABLE, "the server cannot reach its Redis; try again")
    _logger.error("a call failed", exc_info=exception)
    return ServiceError(code_pb2.INTERNAL, "the server failed; its log has the cause")
