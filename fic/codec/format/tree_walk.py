"""The walk through a part's trees, node by node. Each version brings its own syntax to it."""

from collections.abc import Callable

from fic.codec.format.blocks.coefficient_syntax import Coefficients
from fic.codec.format.entropy_model import Coder, Rows
from fic.codec.format.layout import Layout
from fic.codec.format.neighbours import Frontier, NeighbourContext, context_of
from fic.codec.format.trees import Trees, add_node, has_room
from fic.codec.model.blocks import is_split
from fic.codec.model.tree import Node, advance, root_node
from fic.support.kernels.integers import at
from fic.support.kernels.jit import spliced


@spliced  # with `inline`, the walk's machine code is up to 4% longer
def walk_trees[State](
    rows_for: Callable[[Layout, NeighbourContext], Rows],
    code_choice: Callable[[Coder, Layout, Rows, Node, int], int],
    code_block: Callable[[Coder, Layout, State, Trees, Coefficients, NeighbourContext], bool],
    coder: Coder,
    layout: Layout,
    frontier: Frontier,
    state: State,  # all that a version keeps of the blocks so far
    trees: Trees,
    coefficients: Coefficients,
    stop: int,
) -> bool:
    """Write or read roots up to `stop`, or until a reader's arrays are nearly full.

    `code_choice` codes a node's choice, by the model's rows that `rows_for` picks, and returns it.
    `code_block` codes the block at the cursor, and returns whether it is valid. The walk ends, and
    returns False, at the first that is not.

    Call this from a kernel in the version's own file. Numba then melts the functions into the
    loop, compiles no other version, and the cache's fingerprint covers all that the file imports.
    """
    cursor = trees.cursor
    while cursor.root < stop and has_room(coder, layout, trees, coefficients.listed):
        more, node = True, root_node(cursor.root, layout.width)
        while more:
            context = context_of(node, layout, frontier, trees.trail.path)
            rows = rows_for(layout, context)
            choice = code_choice(coder, layout, rows, node, trees.tree[at(cursor.node)])
            add_node(coder, trees, choice)
            if not is_split(choice):
                block = trees.blocks[at(cursor.block)]
                block.y, block.x, block.log_h, block.log_w = node
                block.type = choice
                if not code_block(coder, layout, state, trees, coefficients, context):
                    return False
                cursor.block += 1
            more, node = advance(node, choice, trees.trail, layout.height, layout.width)
        cursor.root += 1
    return True
