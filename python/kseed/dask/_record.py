"""What one task hands to another."""

from dask.sizeof import sizeof


class Record:
    """Tells Dask its true size, by which tasks are sent to their data and memory is managed."""

    def __sizeof__(self) -> int:
        return sum(int(sizeof(field)) for field in vars(self).values())
