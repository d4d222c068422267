"""A serving process as its supervisor sees it."""

import asyncio
import json
import os
import shutil
import signal
import socket
import sys
from contextlib import suppress
from dataclasses import asdict

from upcross.api.serving.several.board import Board
from upcross.api.serving.several.folder import SharedFolder
from upcross.api.serving.several.post import CONNECTION, MESSAGE_BYTES, READY, Post

# -P keeps the working folder off the path, as it is for the `upcross` command.
COMMAND = (sys.executable, "-P", "-c", "from upcross.api.serving.several.supervised import main; main()")


class Child:
    """The holder of one number: a process, and each that replaces it."""

    def __init__(self, number: int, *, processes: int, folder: SharedFolder, board: Board, bell: int) -> None:
        self.number = number
        self.has_served = asyncio.Event()
        self._processes = processes
        self._folder = folder
        self._board = board
        self._bell = bell
        self._process: asyncio.subprocess.Process | None = None
        self._channel: socket.socket | None = None  # while it is ready
        self._stopping = False

    async def run(self) -> str:
        """Start a process, and once it has ended, give back what it held and say why it ended."""
        scratch = self._folder.scratch(self.number)
        try:
            scratch.mkdir(exist_ok=True)
            ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
            with ours:
                with theirs:
                    self._process = await self._start(theirs)
                return await self._watch(self._process, ours)
        except OSError as error:
            return f"It could not be started ({error})."
        finally:
            self._process = None
            self._channel = None
            self._board.clear(self.number)
            await asyncio.to_thread(shutil.rmtree, scratch, ignore_errors=True)

    def offer(self, connection: socket.socket) -> bool:
        """Hand it a connection, unless it is starting, draining, dead or too far behind."""
        if self._channel is None:
            return False
        try:
            socket.send_fds(self._channel, [CONNECTION], [connection.fileno()])
        except OSError:
            return False
        return True

    def stop(self, how: signal.Signals) -> None:
        self._stopping = True
        if self._process is not None and self._process.returncode is None:
            with suppress(ProcessLookupError):
                # Its own `send_signal` may reap a process that has just ended, which asyncio then logs as unknown.
                os.kill(self._process.pid, how)

    async def _start(self, channel: socket.socket) -> asyncio.subprocess.Process:
        post = Post(
            number=self.number,
            processes=self._processes,
            supervisor=os.getpid(),
            folder=str(self._folder.path),
            channel=channel.fileno(),
            bell=self._bell,
        )
        return await asyncio.create_subprocess_exec(
            *COMMAND,
            json.dumps(asdict(post)),
            env=os.environ | {"TMPDIR": str(self._folder.scratch(self.number))},
            stdin=asyncio.subprocess.PIPE,
            pass_fds=[post.channel, post.bell],
            process_group=0,  # or Ctrl-C would reach it twice, once through the supervisor, and cut its drain short
        )

    async def _watch(self, process: asyncio.subprocess.Process, channel: socket.socket) -> str:
        if self._stopping:  # the word came while it was being started
            self.stop(signal.SIGTERM)
        channel.setblocking(False)
        message = await asyncio.get_running_loop().sock_recv(channel, MESSAGE_BYTES)
        if message == READY:
            self._channel = channel
            self.has_served.set()
        code = await process.wait()
        if message not in (READY, b""):
            return message.decode(errors="replace")
        return f"It was ended by signal {-code}." if code < 0 else f"It exited with code {code}."
