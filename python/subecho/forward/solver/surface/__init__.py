"""A rough top interface, as one more curve: an open one, cut off by a smooth window."""
