"""When a board collects its garbage, with the test in charge of the clock and the collector."""

import sys
from types import SimpleNamespace

import pytest

from loopblocks.runtime import app, heap
from loopblocks.runtime.heap_order import chain_of
from loopblocks.runtime.pacer import Pacer

PERIOD_US, COLLECTION_US, FREE_BYTES = 10_000, 12_000, 120_000


class Board:
    def __init__(self, monkeypatch, late=(), **hardware):
        self.now = 0
        gc = SimpleNamespace(
            collect=self.collect, threshold=lambda _: None, mem_free=lambda: FREE_BYTES
        )
        monkeypatch.setattr(heap, "gc", gc)
        monkeypatch.setattr(heap, "sys", SimpleNamespace(modules={}))
        self.imported = []
        monkeypatch.setattr(heap, "__import__", self.imported.append, raising=False)
        self.pacer = Pacer(PERIOD_US)
        config = {"period_us": PERIOD_US, "protection": [], "blocks": [], "late": dict(late)}
        config["operation"] = {}
        self.heap = heap.Heap(
            config, self.pacer, SimpleNamespace(ticks_us=lambda: self.now, **hardware)
        )
        self.pacer.expect(self.now, PERIOD_US)

    def collect(self):
        self.now += COLLECTION_US

    def scan(self, scan_us, link_us=0):
        """Run the next scan and then the link. True if a collection follows."""
        began = self.now = self.now + max(0, -self.pacer.overdue_us(self.now))
        assert self.pacer.admit(began)
        self.pacer.completed(began, began, began + scan_us)
        self.now += scan_us + link_us
        return self.heap.tidy()


@pytest.fixture
def board(monkeypatch):
    return Board(monkeypatch)


def test_a_collection_follows_the_scan_that_may_have_used_half_of_the_heap(board):
    assert [n for n in range(1, 100) if board.scan(2000)] == [30, 60, 90]
    assert (board.pacer.late, board.pacer.missed) == (3, 0)


def test_a_faster_board_with_less_claimed_heap_collects_sooner(monkeypatch):
    board = Board(monkeypatch, speed=3, free_heap=lambda: FREE_BYTES // 2)
    assert [n for n in range(1, 16) if board.scan(2000)] == [5, 10, 15]


def test_asking_again_in_one_gap_counts_for_nothing(board):
    board.scan(2000)
    assert not any(board.heap.tidy() for _ in range(100))


def test_it_waits_for_a_gap_in_which_no_scan_will_be_lost(board):
    assert not any(board.scan(2000, link_us=7000) for _ in range(35))
    assert board.scan(2000)
    board.scan(2000)
    assert board.pacer.missed == 0


def test_it_does_not_wait_until_the_heap_is_full(board):
    assert [n for n in range(1, 60) if board.scan(2000, link_us=7000)] == [45]


def test_a_tests_code_is_loaded_once_and_a_module_in_each_gap(monkeypatch):
    board = Board(monkeypatch, late={"step": ("a b", FREE_BYTES), "other": ("c", 0)})
    loaded = [len(board.imported) for _ in board.heap.load_test("step")]
    assert loaded[-3:] == [0, 1, 2]
    assert board.imported == ["loopblocks.a", "loopblocks.b"]
    assert not list(board.heap.load_test("step"))


def test_a_test_that_would_not_fit_is_refused_before_any_of_it_is_loaded(monkeypatch):
    board = Board(monkeypatch, late={"step": ("a", 200 * 1024)})
    with pytest.raises(ValueError, match="needs 200 KB of memory, and the rig leaves 117 KB"):
        list(board.heap.load_test("step"))
    assert not board.imported


def test_the_collector_meets_a_module_after_its_imports_and_before_its_package():
    chain, order = chain_of(sys.modules), []
    while chain:
        chain, module = chain
        order.append(module.__name__)
    assert sorted(order) == sorted(name for name in sys.modules if name.startswith("loopblocks."))
    runtime = app.__package__
    trail = [f"{runtime}.{name}" for name in ("tags", "diagram", "scan", "app")] + [runtime]
    assert [name for name in order if name in trail] == trail
