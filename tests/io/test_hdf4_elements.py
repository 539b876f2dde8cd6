import numpy as np
from pyhdf.SD import SD, SDC

from ceres_sfc.io.filetype import FileType
from ceres_sfc.io.formats.binary import Hdf4
from ceres_sfc.io.hdf4_elements import inflate_variable, read_directory


def test_the_short_cut_equals_the_library_on_every_real_variable(hdf4_sample):
    library = SD(str(hdf4_sample))
    with hdf4_sample.open("rb") as file:
        directory = read_directory(file)
        for name in library.datasets():
            variable = library.select(name)
            expected = variable.get()
            stored = inflate_variable(file, directory, variable.ref(), expected.nbytes)
            assert stored == expected.astype(expected.dtype.newbyteorder(">")).tobytes(), name


def test_other_storage_goes_through_the_library(tmp_path):
    values = np.random.default_rng(0).normal(size=(3000, 2)).astype(np.float32)
    file = SD(str(tmp_path / "x.hdf"), SDC.WRITE | SDC.CREATE)
    storages = {"plain": None, "run_length": (SDC.COMP_RLE,), "deflate": (SDC.COMP_DEFLATE, 5)}
    variables = [file.create(name, SDC.FLOAT32, values.shape) for name in storages]
    for variable, storage in zip(variables, storages.values(), strict=True):
        if storage:
            variable.setcompress(*storage)
    for variable in variables:
        variable[:] = values
        variable.endaccess()
    file.end()
    container = Hdf4(tmp_path / "x.hdf", FileType.HDF4)
    for name in storages:
        np.testing.assert_array_equal(container.variables[name][5:2000], values[5:2000])
    container.close()
