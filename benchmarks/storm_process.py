"""One run of Storm, as a process that imports nothing else: MODEL TIME [symmetry] [modules] [mttf] [observe-all]."""

import json
import sys

import stormpy
import stormpy.dft


def answers(path, time, *options):
    load = stormpy.dft.load_dft_json_file if path.endswith(".json") else stormpy.dft.load_dft_galileo_file
    model = stormpy.dft.prepare_for_analysis(load(path))
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = "symmetry" in options
    environment.analysis_environment.use_modularisation = "modules" in options
    questions = f'Pmin=? [F<={float(time)!r} "failed"]' + ('; Tmin=? [F "failed"]' if "mttf" in options else "")
    properties = stormpy.parse_properties(questions)
    observed = None
    if "observe-all" in options:
        observed = stormpy.dft.compute_relevant_events(properties, additional_relevant_names=["all"])
    return stormpy.dft.analyze_dft(model, properties, relevant_events=observed, environment=environment)


if __name__ == "__main__":
    print(json.dumps(answers(*sys.argv[1:])))
