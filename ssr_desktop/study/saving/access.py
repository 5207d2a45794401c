"""Copies a file's owner, group, mode and access control list (ACL) to the file that replaces it."""

import errno
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _OWNER, _GROUP, _ACL = 1, 2, 4
    _INHERITS, _KEEP_INHERITING = 0x04, 0x01  # in the upper byte of a descriptor's control word
    _system = ctypes.WinDLL("advapi32")

    def copy_access(source: Path, handle: int, name: Path | None) -> bool:
        """Copy the access rights to the file `name`. Return False if this account cannot set them all."""
        assert name
        return all(_copy_part(source, name, part) for part in (_ACL, _GROUP, _OWNER))

    def _copy_part(source: Path, name: Path, part: int) -> bool:
        wanted = _descriptor(source, part)
        if wanted == _descriptor(name, part):  # also on a drive that keeps no permissions
            return True
        if wanted is None:
            return False
        if part == _ACL and wanted[3] & _INHERITS:
            wanted[3] |= _KEEP_INHERITING
        return bool(_system.SetFileSecurityW(str(name), part, bytes(wanted)))

    def _descriptor(path: Path, part: int) -> bytearray | None:
        size = wintypes.DWORD()
        _system.GetFileSecurityW(str(path), part, None, 0, ctypes.byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        is_read = _system.GetFileSecurityW(str(path), part, buffer, size, ctypes.byref(size))
        return bytearray(buffer.raw) if is_read else None

else:
    # The ACLs of a local drive, NFS and SMB. The last is never listed among a file's attributes.
    _ACLS = ("system.posix_acl_access", "system.nfs4_acl", "system.cifs_acl")

    def copy_access(source: Path, handle: int, name: Path | None) -> bool:
        """Copy the access rights to the open file.

        Return False if this account cannot set them all. The file then grants no more than the source.
        """
        wanted, current = source.stat(), os.fstat(handle)
        try:
            # The group comes first, or its rights would go to another group.
            if current.st_gid != wanted.st_gid:
                os.fchown(handle, -1, wanted.st_gid)
            if sys.platform == "linux":
                _copy_attributes(source, handle)
            if os.fstat(handle).st_mode != wanted.st_mode:
                os.fchmod(handle, stat.S_IMODE(wanted.st_mode))
            if current.st_uid != wanted.st_uid:
                os.fchown(handle, wanted.st_uid, -1)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            return False
        return True

    def _copy_attributes(source: Path, handle: int) -> None:
        with suppress(OSError):
            for name in os.listxattr(source):
                if name.startswith(("user.", "security.selinux")):
                    with suppress(OSError):
                        os.setxattr(handle, name, os.getxattr(source, name))
        for name in _ACLS:
            wanted = _attribute(source, name)
            if wanted == _attribute(handle, name):
                continue
            if wanted is None:
                os.removexattr(handle, name)  # the folder's default, which was taken off the old file
            else:
                os.setxattr(handle, name, wanted)

    def _attribute(file: Path | int, name: str) -> bytes | None:
        try:
            return os.getxattr(file, name)
        except OSError as error:
            if error.errno in (errno.ENODATA, errno.ENOTSUP):
                return None
            raise
