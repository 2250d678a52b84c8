"""A gateway that joins its devices and follows their raises.

pip install grpcio-tools
python3 examples/gateway.py 127.0.0.1:50051
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc

# Compiles the contract on the fly. A larger program would run grpc_tools.protoc once.
sys.path.append(str(Path(__file__).resolve().parent.parent / "proto"))
pb: Any
rpc: Any
pb, rpc = grpc.protos_and_services("rangecast/v1/range_service.proto")

# The first is the source.
DEVICES = [("gateway", 0, 0), ("barn", 30, 40), ("well", 10, 5), ("gate", 90, 120)]


def events(stub: Any, network_id: str) -> Iterator[Any]:
    """Yield a network's events from the first on, and resume after an outage."""
    request = pb.WatchEventsRequest(network_id=network_id, after_sequence=0)
    while True:
        try:
            for response in stub.WatchEvents(request):
                yield from response.events
                request.after_sequence = response.sequence
                request.network_uid = response.network_uid
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
        time.sleep(1)


def main(address: str = "127.0.0.1:50051", network_id: str = "farm") -> None:
    """Join the devices, and print each raise up to the last join."""
    with grpc.insecure_channel(address.removeprefix("http://")) as channel:
        stub = rpc.RangeServiceStub(channel)
        spec = pb.NetworkSpec(space=pb.SPACE_PLANE)
        creation = pb.CreateNetworkRequest(network_id=network_id, spec=spec)
        stub.CreateNetwork(creation, timeout=30)

        # Creating and joining are safe to repeat, so after a restart just start over.
        last_join = 0
        for device_id, x, y in DEVICES:
            position = pb.Position(cartesian=pb.Cartesian(x=x, y=y))
            join = pb.JoinDeviceRequest(
                network_id=network_id, device_id=device_id, position=position
            )
            last_join = max(last_join, stub.JoinDevice(join, timeout=30).sequence)

        # Anybody's join may raise one of our devices.
        for event in events(stub, network_id):
            if event.HasField("raise"):
                raised = getattr(event, "raise")  # The field's name is a keyword.
                print(f"set the range of {raised.device_id} to {raised.new_range:g}")
            if event.sequence >= last_join:
                break  # A real gateway goes on.


if __name__ == "__main__":
    main(*sys.argv[1:])
