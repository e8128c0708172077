"""Prints random graphs in each text format of NetworkX and nauty, as lines of JSON for writers.rs."""

import io
import json
import random
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import networkx as nx


def random_graph(seed: int) -> nx.Graph:
    dice = random.Random(seed)
    n = dice.choice([2, 3, 4, 4, 5, 5, 6, 7, 8, 10, 14, 30] + [230] * (seed % 10 == 0))
    degree = dice.choice([d for d in range(1, min(n, 6)) if n * d % 2 == 0])
    return dice.choice(
        [
            lambda: nx.gnm_random_graph(n, dice.randint(0, 3 * n), seed),
            lambda: nx.gnm_random_graph(n, n + 1, seed),
            lambda: nx.random_regular_graph(degree, n, seed),
            lambda: nx.random_regular_graph(degree, n, seed),
            lambda: nx.from_prufer_sequence([dice.randrange(n) for _ in range(n - 2)]),
            lambda: nx.cycle_graph(n),
            lambda: nx.path_graph(n),
            lambda: nx.star_graph(n - 1),
        ]
    )()


def disguised(plain: nx.Graph, dice: random.Random) -> nx.Graph:
    """The graph with other names, in another order, and perhaps with a loop and a parallel link."""
    name = dice.choice([int, int, lambda v: v + 1, lambda v: f"r{v}", lambda v: divmod(v, 3)])
    nodes, links = list(plain), list(plain.edges)
    if dice.random() < 0.5:
        dice.shuffle(nodes)
        dice.shuffle(links)
    is_multi = dice.random() < 0.15 and len(links) > 2
    graph = nx.MultiGraph() if is_multi else nx.Graph()
    graph.add_nodes_from(map(name, nodes))
    for a, b in links + [links[1], (nodes[-1], nodes[-1])] if is_multi else links:
        graph.add_edge(name(a), name(b), weight=dice.choice([1, 2, 3, 2.5]) if len(nodes) % 2 else dice.randint(1, 9))
    return graph


def emit(
    writer: str,
    extension: str,
    text: str,
    graph: nx.Graph,
    *,
    has_nodes: bool = True,
    must_be_read: bool = False,
    name: Callable[[Any], str] = str,
) -> None:
    case = {
        "writer": writer,
        "extension": extension,
        "text": text,
        "nodes": len(graph) if has_nodes else None,
        "links": [(name(a), name(b)) for a, b in graph.edges()],
        "must_be_read": must_be_read,
    }
    print(json.dumps(case))


def written(write: Callable[..., None], graph: nx.Graph, **options: Any) -> str:
    out = io.BytesIO()
    write(graph, out, **options)
    return out.getvalue().decode()


def json_name(node: Any) -> str:
    return json.dumps(node, separators=(",", ":")).strip('"')


def by_networkx(graph: nx.Graph) -> None:
    has_links = graph.number_of_edges() > 0
    for delimiter in " ,\t;":
        for write in nx.write_adjlist, nx.write_multiline_adjlist:
            text = written(write, graph, delimiter=delimiter)
            emit(f"{write.__name__} {delimiter!r}", "adjlist", text, graph, must_be_read=True)
            if has_links:
                bare = text.split("\n", 3)[3]
                # With a loop at the last node, no row is left that has no neighbour.
                is_clear = not graph.is_multigraph()
                emit(f"{write.__name__} {delimiter!r} without its banner", "adjlist", bare, graph, must_be_read=is_clear)
        for data in True, False, ["weight"]:
            text = written(nx.write_edgelist, graph, delimiter=delimiter, data=data)
            emit(f"edgelist {delimiter!r} {data}", "edgelist", text, graph, has_nodes=False, must_be_read=has_links and data is True)
    emit("weighted", "edgelist", written(nx.write_weighted_edgelist, graph), graph, has_nodes=False)
    for edges in graph.edges, graph.edges(data=True):
        for show in str, repr:
            emit("pairs", "py", show(edges), graph, has_nodes=False, must_be_read=has_links)
    for data in nx.node_link_data, nx.adjacency_data, nx.cytoscape_data:
        is_claimed = data is not nx.cytoscape_data
        named = graph if is_claimed else nx.relabel_nodes(graph, str)
        emit(data.__name__, "json", json.dumps(data(named)), named, must_be_read=True, name=json_name)
    named = nx.relabel_nodes(graph, str)
    emit("gml", "gml", written(nx.write_gml, named), graph, must_be_read=True)
    emit("graphml", "graphml", written(nx.write_graphml_xml, named), graph, must_be_read=True)
    emit("gexf", "gexf", written(nx.write_gexf, named), graph)
    emit("pajek", "net", written(nx.write_pajek, named), graph)
    emit("network text", "txt", "\n".join(nx.generate_network_text(graph)), graph)
    emit("network text in ASCII", "txt", "\n".join(nx.generate_network_text(graph, ascii_only=True)), graph)
    emit("dict of lists", "py", str(nx.to_dict_of_lists(graph)), graph)
    if not graph.is_multigraph():
        emit("latex", "tex", nx.to_latex(named, pos=dict.fromkeys(named, "(0, 0)")), graph)


# The program, the usual extension, and whether rdv claims to read it.
NAUTY = [
    ("copyg -g", "g6", True),
    ("copyg -s", "s6", True),
    ("copyg -sh", "s6", True),
    ("copyg -z", "d6", False),
    ("listg", "txt", True),
    ("listg -q", "txt", True),
    ("listg -t", "txt", True),
    ("listg -e", "txt", True),
    ("listg -y", "dot", False),
    ("listg -b", "dimacs", False),
    ("listg -d", "dre", False),
    *((f"listg {flags}", "txt", False) for flags in ["-eq", "-eql0", "-a", "-aq", "-at", "-A", "-Aq", "-Atq", "-c", "-H", "-M", "-W", "-G", "-s"]),
]


def by_nauty(plain: nx.Graph) -> None:
    graph = nx.Graph()
    graph.add_nodes_from(sorted(plain))
    graph.add_edges_from(plain.edges)
    graph6 = written(nx.write_graph6, graph)
    emit("graph6", "g6", graph6, graph, must_be_read=True)
    emit("sparse6", "s6", written(nx.write_sparse6, graph), graph, must_be_read=True)
    for command, extension, must_be_read in NAUTY:
        run = subprocess.run(f"nauty-{command}".split(), input=graph6, text=True, capture_output=True, check=True)
        # Its DOT leaves out the nodes without links.
        emit(command, extension, run.stdout, graph, has_nodes=extension != "dot", must_be_read=must_be_read)


for seed in range(int(sys.argv[1])):
    plain = random_graph(seed)
    by_networkx(disguised(plain, random.Random(seed)))
    by_nauty(plain)
