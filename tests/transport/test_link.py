from contextlib import closing, contextmanager

import numpy as np
import pytest

from streamdas import Block, ConfigError, Layout
from streamdas.config import TransportSettings
from streamdas.transport.publisher import Publisher
from streamdas.transport.spool import Spool
from streamdas.transport.subscriber import Subscriber
from streamdas.transport.wire import Lost, encode


def block(number):
    data = np.full((100, 500), number)
    return Block(data=data, start_ns=number * 10**9, rate_hz=100, layout=Layout.regular(500, 1.0))


SIZE = 4096 * (len(encode(block(10), 1)) // 4096 + 1)  # on disk


@contextmanager
def publishing(folder, max_bytes=10**9, next_sequence=0, stream_id=1):
    spool = Spool(folder, max_bytes, next_sequence)
    with closing(Publisher(TransportSettings(), spool, stream_id, next_sequence)) as publisher:
        yield publisher


def publish(publisher, numbers):
    for number in numbers:
        publisher.publish([block(number)], commit=lambda _: None)


def take(subscriber, count):
    items = [subscriber.receive(20) for _ in range(count)]
    return [item if isinstance(item, Lost) else int(item.data[0, 0]) for item in items]


@pytest.mark.slow
def test_a_late_and_then_slow_subscriber_gets_everything_once(tmp_path):
    with publishing(tmp_path) as publisher:
        publish(publisher, range(5))
        with closing(Subscriber("test", lambda: publisher.address)) as subscriber:
            assert take(subscriber, 5) == [*range(5)]
            publish(publisher, range(5, 200))  # far more than the sockets hold
            assert take(subscriber, 195) == [*range(5, 200)]
            assert subscriber.receive(0.3) is None


def test_what_the_spool_has_dropped_or_damaged_is_reported_lost(tmp_path):
    with publishing(tmp_path, max_bytes=4 * SIZE) as publisher:
        publish(publisher, range(10))
        damaged = sorted(tmp_path.iterdir())[1]
        damaged.write_bytes(damaged.read_bytes()[:-1])
        with closing(Subscriber("test", lambda: publisher.address)) as subscriber:
            found = take(subscriber, 5)

    assert found == [Lost(sequence=0, resume_at=6), 6, Lost(sequence=7, resume_at=8), 8, 9]
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 4 * SIZE


@pytest.mark.slow
def test_a_subscriber_follows_a_restarted_adapter_to_its_new_ports(tmp_path):
    with closing(Subscriber("test", lambda: publisher.address)) as subscriber:
        with publishing(tmp_path) as publisher:
            publish(publisher, range(3))
            assert take(subscriber, 1) == [0]
        with publishing(tmp_path, next_sequence=3) as publisher:
            publish(publisher, range(3, 5))
            assert take(subscriber, 4) == [1, 2, 3, 4]


def test_an_adapter_on_a_new_store_is_followed_from_its_start(tmp_path):
    with publishing(tmp_path, stream_id=2) as publisher:
        publish(publisher, [7, 8])
        with closing(Subscriber("test", lambda: publisher.address, 1, 500)) as subscriber:
            assert take(subscriber, 2) == [7, 8]


def test_nothing_listens_beyond_loopback_without_a_key(tmp_path):
    with pytest.raises(ConfigError, match="STREAMDAS_CURVE_KEY"):
        Publisher(TransportSettings(host="0.0.0.0"), Spool(tmp_path, 1, 0), 1, 0)
