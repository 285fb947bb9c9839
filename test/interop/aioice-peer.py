"""One ICE stream of aioice, driven by lines of JSON. Usage: controlling|controlled COMPONENTS"""

import asyncio
import json
import sys

import aioice

# It would otherwise leave loopback out, and use every real interface.
aioice.ice.get_host_addresses = lambda **_: ["127.0.0.1"]


def say(**facts):
    print(json.dumps(facts), flush=True)


async def report(connection):
    while True:
        data, component = await connection.recvfrom()
        say(received=data.hex(), component=component)


async def main(role, components):
    commands = asyncio.StreamReader()
    loop = asyncio.get_running_loop()
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(commands), sys.stdin)

    connection = aioice.Connection(ice_controlling=role == "controlling", components=int(components))
    await connection.gather_candidates()
    own = sorted(connection.local_candidates, key=lambda each: each.component)
    say(
        ufrag=connection.local_username,
        password=connection.local_password,
        ports=[each.port for each in own],
        candidates=[each.to_sdp() for each in own],
    )

    remote = json.loads(await commands.readline())
    connection.remote_username = remote["ufrag"]
    connection.remote_password = remote["password"]
    connection.remote_is_lite = remote.get("lite", False)
    for candidate in remote["candidates"]:
        await connection.add_remote_candidate(aioice.Candidate.from_sdp(candidate))
    await connection.add_remote_candidate(None)
    say(ready=True)
    await connection.connect()
    say(connected=True, controlling=connection.ice_controlling)

    reporting = asyncio.create_task(report(connection))
    async for line in commands:
        await connection.send(bytes.fromhex(json.loads(line)))
    reporting.cancel()


asyncio.run(main(*sys.argv[1:]))
