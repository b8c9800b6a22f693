from labkit.labs.neural_network import draw, studies


def test_the_run_by_run_explorer_gives_the_published_networks_errors():
    explorer = draw.run_by_run(studies.vertical(), studies.inclined())
    for case, error in zip(explorer.sliders["case"].options, [6.2, 5.1, 8.5, 8.3], strict=True):
        explorer.controls["case"].value = case
        assert f"network {error} %" in explorer.readout
