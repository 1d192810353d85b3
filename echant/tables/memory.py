"""Refuse work that cannot fit in memory before it starts."""

from contextlib import suppress
from pathlib import Path

from echant.errors import refusal

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
SMALL = 50_000_000


def available() -> int:
    """The least of what the machine, the container and the process's own limits leave."""
    import psutil

    process = psutil.Process()
    used, free = process.memory_info(), [psutil.virtual_memory().available]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free.append(int(Path(path).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS"):
        for limit, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (cap := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                free.append(cap - taken)
    return max(0, min(free))


def require_memory(needed: int, table: str, code: str = "no_memory") -> None:
    if needed > SMALL and needed > (free := available()):
        raise refusal(code, table=table, needed=needed // 10**6, free=free // 10**6)
