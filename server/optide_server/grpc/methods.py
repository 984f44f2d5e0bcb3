"""One RPC: authenticate, parse, call its handler, and turn any error into a status."""

import contextlib
from typing import Any, NoReturn

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from optide_jobs.errors import invalid
from optide_server.application import Application
from optide_server.errors import status_of
from optide_server.tokens import Caller

Call = grpc.aio.ServicerContext[Any, Any]

_CODES = {code.value[0]: code for code in grpc.StatusCode}


class Method:
    """Requests arrive as bytes, so that nothing is parsed for a caller without a token."""

    def __init__(self, application: Application, descriptor: MethodDescriptor) -> None:
        self._application = application
        self._descriptor = descriptor
        self._request_type = GetMessageClass(descriptor.input_type)

    def handler(self) -> "grpc.RpcMethodHandler[Any, Any]":
        if self._descriptor.client_streaming:
            return grpc.stream_stream_rpc_method_handler(self._stream)
        if self._descriptor.server_streaming:
            return grpc.unary_stream_rpc_method_handler(self._stream)
        return grpc.unary_unary_rpc_method_handler(self._call)

    async def _call(self, data: bytes, call: Call) -> bytes:
        try:
            caller = self._caller(call)
            reply = await self._application.call(self._descriptor.name, caller, self._parse(data))
        except Exception as error:
            await _abort(call, error)
        return reply.SerializeToString()

    async def _stream(self, data: Any, call: Call) -> None:
        try:
            caller = self._caller(call)
            if self._descriptor.client_streaming:
                request: Any = (self._parse(message) async for message in data)
            else:
                request = self._parse(data)
            replies = self._application.stream(self._descriptor.name, caller, request)
            async with contextlib.aclosing(replies):
                async for reply in replies:
                    if not await _write(call, reply):
                        return
        except Exception as error:
            await _abort(call, error)

    def _caller(self, call: Call) -> Caller:
        headers = dict(call.invocation_metadata() or ())
        return self._application.authenticate(str(headers.get("authorization", "")))

    def _parse(self, data: bytes) -> Message:
        try:
            return self._request_type.FromString(data)
        except DecodeError:
            name = self._descriptor.input_type.name
            raise invalid("", f"the request is no valid {name}, or nests too deeply") from None


async def _write(call: Call, reply: Message) -> bool:
    """False if the client has gone."""
    try:
        await call.write(reply.SerializeToString())
    except (grpc.aio.InternalError, grpc.aio.UsageError):
        return False
    return True


async def _abort(call: Call, error: Exception) -> NoReturn:
    status = status_of(error)
    details = (("grpc-status-details-bin", status.SerializeToString()),)
    await call.abort(_CODES[status.code], status.message, details)
