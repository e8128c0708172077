"""An OTLP receiver on OpenTelemetry's own protobuf package.

Usage: receiver.py grpc|http/protobuf HOST [KEYS]. It prints its port, and then a line of JSON for
each span. KEYS is a folder with ca.pem, cert.pem and key.pem, and turns on mutual TLS.
"""

import json
import ssl
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import grpc
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTraceServiceRequest,
    ExportTraceServiceResponse,
)
from opentelemetry.proto.collector.trace.v1.trace_service_pb2_grpc import (
    add_TraceServiceServicer_to_server,
)
from opentelemetry.proto.common.v1.common_pb2 import KeyValue

OUTPUT = threading.Lock()


def plain(attributes: Iterable[KeyValue]) -> dict[str, object]:
    return {it.key: getattr(it.value, it.value.WhichOneof("value") or "") for it in attributes}


def show(request: ExportTraceServiceRequest, authorization: object) -> None:
    lines = [
        json.dumps(
            {
                "name": span.name,
                "trace": span.trace_id.hex(),
                "id": span.span_id.hex(),
                "parent": span.parent_span_id.hex(),
                "start": span.start_time_unix_nano,
                "end": span.end_time_unix_nano,
                "error": span.status.message,
                "authorization": authorization,
                **plain(process.resource.attributes),
                **plain(span.attributes),
            }
        )
        for process in request.resource_spans
        for scope in process.scope_spans
        for span in scope.spans
    ]
    with OUTPUT:
        print("\n".join(lines), flush=True)


class GrpcService:
    def Export(
        self, request: ExportTraceServiceRequest, context: grpc.ServicerContext
    ) -> ExportTraceServiceResponse:
        headers = {key: value for key, value in context.invocation_metadata()}
        show(request, headers.get("authorization"))
        return ExportTraceServiceResponse()


class HttpHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        if (self.path, self.headers["content-type"]) != ("/v1/traces", "application/x-protobuf"):
            self.send_error(404)
            return
        show(ExportTraceServiceRequest.FromString(body), self.headers["authorization"])
        self.send_response(200)
        self.send_header("content-type", "application/x-protobuf")
        self.send_header("content-length", "0")
        self.end_headers()


class HttpServer(ThreadingHTTPServer):
    # All the processes of a cluster connect at once.
    request_queue_size = 128


def serve_grpc(host: str, keys: Path | None) -> None:
    server = grpc.server(ThreadPoolExecutor())
    add_TraceServiceServicer_to_server(GrpcService(), server)  # type: ignore[no-untyped-call]
    if keys:
        own = ((keys / "key.pem").read_bytes(), (keys / "cert.pem").read_bytes())
        credentials = grpc.ssl_server_credentials([own], (keys / "ca.pem").read_bytes(), True)
        port = server.add_secure_port(f"{host}:0", credentials)
    else:
        port = server.add_insecure_port(f"{host}:0")
    server.start()
    print(json.dumps({"port": port}), flush=True)
    server.wait_for_termination()


def serve_http(host: str, keys: Path | None) -> None:
    server = HttpServer((host, 0), HttpHandler)
    if keys:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=keys / "ca.pem")
        context.load_cert_chain(keys / "cert.pem", keys / "key.pem")
        context.verify_mode = ssl.CERT_REQUIRED
        server.socket = context.wrap_socket(server.socket, server_side=True)
    print(json.dumps({"port": server.server_port}), flush=True)
    server.serve_forever()


if __name__ == "__main__":
    serve = {"grpc": serve_grpc, "http/protobuf": serve_http}[sys.argv[1]]
    serve(sys.argv[2], Path(sys.argv[3]) if sys.argv[3:] else None)
