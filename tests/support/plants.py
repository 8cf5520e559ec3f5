"""Plants as SAPHSOLVE input."""

import json

_TREE_MARK, _SUCCESS = 1 << 18, 1 << 31


def saphsolve(event_tree, frequency, systems, sequences, chances, first_sequence=1):
    """The text of one event tree, whose initiator is `IE-` and its name.

    `systems` has the gates of each fault tree, the top first, as {name: (kind, inputs)}. A sequence lists systems, with
    "/" before those that succeed. `chances` has the probability of each event.
    """
    figures = {f"IE-{event_tree}": frequency, **dict.fromkeys(systems, 1.0), **chances}
    event_ids = {name: number for number, name in enumerate(figures, 1)}
    tree_ids = {name: number for number, name in enumerate(systems, 1)}
    all_gates = dict.fromkeys(name for gates in systems.values() for name in gates)
    gate_ids = {name: number for number, name in enumerate(all_gates, 1)}

    def gate(name, kind, inputs):
        return {
            "gateid": gate_ids[name],
            "gatetype": kind,
            "numinputs": len(inputs),
            "gateinput": [gate_ids[child] for child in inputs if child in gate_ids],
            "eventinput": [event_ids[child] for child in inputs if child not in gate_ids],
        }

    def fault_tree(name, gates):
        top = gate_ids[next(iter(gates))]
        header = {"ftid": tree_ids[name], "gtid": top, "evid": event_ids[name], "numgates": len(gates)}
        return {"ftheader": header, "gatelist": [gate(own, *definition) for own, definition in gates.items()]}

    def sequence(number, branches):
        logic = [tree_ids[name.lstrip("/")] | _TREE_MARK | _SUCCESS * name.startswith("/") for name in branches]
        return {"seqid": number, "etid": 1, "initid": 1, "numlogic": len(logic), "logiclist": logic}

    document = {
        "header": {"eventtree": {"name": event_tree, "number": 1, "initevent": 1}},
        "sysgatelist": [{"name": name, "id": number} for name, number in tree_ids.items()],
        "faulttreelist": [fault_tree(name, gates) for name, gates in systems.items()],
        "sequencelist": [sequence(number, branches) for number, branches in enumerate(sequences, first_sequence)],
        "eventlist": [
            {"id": str(number), "name": name, "value": figures[name], "initf": "I" if number == 1 else " "}
            for name, number in event_ids.items()
        ],
    }
    return json.dumps({"version": "1.0", "saphiresolveinput": document}, indent=1)
