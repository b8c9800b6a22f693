from labkit.labs import neural_network as lab


def test_the_run_by_run_explorer_gives_the_published_networks_errors():
    explorer = lab.draw_run_by_run(lab.vertical(), lab.inclined())
    for case, error in zip(explorer.sliders["case"].options, [6.2, 5.1, 8.5, 8.3], strict=True):
        explorer.controls["case"].value = case
        assert f"network {error} %" in explorer.readout
