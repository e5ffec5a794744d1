"""A backup leaves nothing out in silence."""

import os

import pytest

from streamdas import Settings, StoreError
from streamdas.store.backup import copy_store
from streamdas_services.runtime.service import Job, Service


@pytest.fixture
def store(tmp_path):
    Service("events", Job(folder=tmp_path / "store", settings=Settings())).database.close()
    (tmp_path / "copy").mkdir()
    return tmp_path / "store"


def test_a_folder_that_is_a_link_to_another_disk_is_copied(store, tmp_path):
    (far := tmp_path / "large disk/one").mkdir(parents=True)
    (far / "waveforms.h5").write_text("samples")
    (store / "events").symlink_to(far.parent)
    (store / "backups").symlink_to(tmp_path / "copy")
    (store / "loop").symlink_to(store)

    assert list(copy_store(store, tmp_path / "copy")) == ["events/one/waveforms.h5"]
    assert (tmp_path / "copy/events/one/waveforms.h5").read_text() == "samples"


def test_a_link_to_a_disk_that_is_not_mounted_fails_the_backup(store, tmp_path):
    (store / "events").symlink_to(tmp_path / "large disk")

    with pytest.raises(StoreError, match="events is a link to"):
        copy_store(store, tmp_path / "copy")


def test_a_folder_that_cannot_be_read_fails_the_backup(store, tmp_path, monkeypatch):
    def scandir(path, real=os.scandir):  # root would read a folder of any mode
        if str(path).endswith(("events", "lost+found")):
            raise PermissionError(13, "Permission denied", path)
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    (store / "lost+found").mkdir()
    copy_store(store, tmp_path / "copy")
    (store / "events").mkdir()

    with pytest.raises(StoreError, match=r"cannot copy .*events: Permission denied"):
        copy_store(store, tmp_path / "copy")
