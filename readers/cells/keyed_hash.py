"""Keyed hashes of ids that point to a person.

The hash is the first 64 bits of AES-CMAC (NIST SP 800-38B), so it is the same in every library
version. A whole column goes through the cipher at once, a block at a time.
"""

import binascii

import numpy as np
import polars as pl
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

_BLOCK = 16


def _encrypted(key: bytes, blocks: NDArray[np.uint8]) -> NDArray[np.uint8]:
    cipher = Cipher(algorithms.AES(key), modes.ECB()).encryptor()
    return np.frombuffer(cipher.update(blocks.tobytes()), np.uint8).reshape(blocks.shape)


def _doubled(block: NDArray[np.uint8]) -> NDArray[np.uint8]:
    value = int.from_bytes(block.tobytes()) << 1
    value = value ^ (1 << 128) ^ 0x87 if value >> 128 else value
    return np.frombuffer(value.to_bytes(_BLOCK), np.uint8)


def _tags(key: bytes, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The CMAC of each row of equally long messages."""
    count, length = messages.shape
    padded = np.zeros((count, max(1, -(-length // _BLOCK)) * _BLOCK), np.uint8)
    padded[:, :length] = messages
    subkey = _doubled(_encrypted(key, np.zeros(_BLOCK, np.uint8)))
    if length < padded.shape[1]:
        padded[:, length] = 0x80
        subkey = _doubled(subkey)
    padded[:, -_BLOCK:] ^= subkey
    state = np.zeros((count, _BLOCK), np.uint8)
    for start in range(0, padded.shape[1], _BLOCK):
        state = _encrypted(key, state ^ padded[:, start : start + _BLOCK])
    return state


def keyed_hash(ids: pl.Series, key: bytes) -> pl.Series:
    """Sixteen hexadecimal digits for each id. A null stays null."""
    lengths = ids.str.len_bytes()
    tags = np.zeros(len(ids), np.uint64)
    for length in lengths.drop_nulls().unique():
        mask = (lengths == length).fill_null(False)
        joined = np.frombuffer(ids.filter(mask).str.join("").item().encode(), np.uint8)
        tags[mask.to_numpy()] = _tags(key, joined.reshape(int(mask.sum()), length)).view(np.uint64)[:, 0]
    if ids.null_count() == len(ids):
        return ids
    letters = np.frombuffer(binascii.hexlify(tags.tobytes()), np.uint8).reshape(-1, 16)
    digits = pl.Series(letters).cast(pl.List(pl.UInt8)).cast(pl.Binary).cast(pl.String)
    return (digits.set(ids.is_null(), None) if ids.has_nulls() else digits).alias(ids.name)
