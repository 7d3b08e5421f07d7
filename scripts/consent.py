"""A back end of the desktop portal that shares Mutter's first monitor without asking.

It stands in for GNOME's own, whose dialog needs a person. `scripts/wayland` runs it.
"""

import asyncio
from typing import Any

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

NAME = "org.freedesktop.impl.portal.desktop.consent"
MUTTER = "org.gnome.Mutter.ScreenCast"
PROPERTIES = {"version": 2, "AvailableSourceTypes": 1, "AvailableCursorModes": 1}


class Consent:
    def __init__(self, bus: MessageBus) -> None:
        self.bus = bus
        self.starts: asyncio.Queue[Message] = asyncio.Queue()
        self.nodes: asyncio.Queue[int] = asyncio.Queue()

    def handle(self, message: Message) -> Message | bool | None:
        if message.member == "PipeWireStreamAdded":
            self.nodes.put_nowait(message.body[0])
        if message.message_type is not MessageType.METHOD_CALL:
            return None
        match message.member:
            case "GetAll":
                values = {name: Variant("u", value) for name, value in PROPERTIES.items()}
                return Message.new_method_return(message, "a{sv}", [values])
            case "CreateSession" | "SelectSources":
                return Message.new_method_return(message, "ua{sv}", [0, {}])
            case "Start":
                self.starts.put_nowait(message)
                return True
        return Message.new_method_return(message)

    async def call(self, path: str, method: str, signature: str = "", *body: object) -> Any:
        interface, member = method.rsplit(".", 1)
        service = MUTTER if interface.startswith(MUTTER) else interface
        request = Message(service, path, interface, member, signature=signature, body=list(body))
        reply = await self.bus.call(request)
        if reply is None or reply.message_type is MessageType.ERROR:
            raise RuntimeError(f"{method}: {reply and reply.body}")
        return reply.body[0] if reply.body else None

    async def serve(self) -> None:
        rule = "type=signal,member=PipeWireStreamAdded"
        await self.call("/org/freedesktop/DBus", "org.freedesktop.DBus.AddMatch", "s", rule)
        while request := await self.starts.get():
            root = "/" + MUTTER.replace(".", "/")
            session = await self.call(root, f"{MUTTER}.CreateSession", "a{sv}", {})
            await self.call(session, f"{MUTTER}.Session.RecordMonitor", "sa{sv}", "", {})
            await self.call(session, f"{MUTTER}.Session.Start")
            results = {"streams": Variant("a(ua{sv})", [[await self.nodes.get(), {}]])}
            await self.bus.send(Message.new_method_return(request, "ua{sv}", [0, results]))


async def main() -> None:
    bus = await MessageBus().connect()
    consent = Consent(bus)
    bus.add_message_handler(consent.handle)
    await bus.request_name(NAME)
    await consent.serve()


asyncio.run(main())
