"""The one thing that pyproject.toml cannot say, as there is no marker for the C library: Spot needs glibc 2.34.

On an older system Spot is left out, so that the rest installs. An installer that does not run this file falls back to
spottl 2.11.6, which installs anywhere and loads nowhere; infsynth takes that as having no Spot.
"""

import platform
import sys

from setuptools import Distribution, setup


def spot_has_no_wheel():
    library, version = platform.libc_ver()
    return sys.platform == "linux" and (library != "glibc" or [int(x) for x in version.split(".")[:2]] < [2, 34])


class ForThisSystem(Distribution):
    def parse_config_files(self, *arguments, **keywords):
        super().parse_config_files(*arguments, **keywords)
        if spot_has_no_wheel():
            kept = [requirement for requirement in self.install_requires if not requirement.startswith("spottl")]
            self.install_requires = self.metadata.install_requires = kept


setup(distclass=ForThisSystem)
