import ast
import time
from concurrent.futures import ThreadPoolExecutor

from labkit.course.grading.parsing import parse


class Litter:
    """Lets another thread run when it is collected, which happens in the middle of a parse."""

    def __init__(self):
        self.itself = self

    def __del__(self):
        time.sleep(0.002)


def test_threads_may_parse_at_once_whoever_calls():
    def work(depth):
        if depth:
            return work(depth - 1)
        Litter()
        ours = parse("x = [1, 2]\n" * 300)
        Litter()
        return len(ours.body), len(ast.literal_eval(str([[1]] * 900)))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(24))) == {(300, 900)}
