import hertzfall.dsp.peaks
import hertzfall.dsp.ring


def test_a_former_path_gives_the_very_same_module():
    assert hertzfall.dsp.peaks is hertzfall.dsp.tones.peaks
    assert hertzfall.dsp.ring.Ring is hertzfall.dsp.buffers.ring.Ring


def test_no_sub_package_hides_a_function():
    assert all(callable(getattr(hertzfall.dsp, name)) for name in set(hertzfall.dsp.__all__) - {"WINDOWS"})
