import type { CommandInfo, Ecosystem } from '../ecosystem.ts';

const BUILD = 'cmake-build-checks';

export const cmake: Ecosystem = {
  name: 'cmake',
  family: 'cmake',
  manifests: /^CMakeLists\.txt$/,
  // Beside these, CMake builds an extension, and their own tool calls it.
  claims: (folder) =>
    /^\s*project\s*\(/im.test(folder.text('CMakeLists.txt')) && !folder.has('setup.py', 'Cargo.toml', 'go.mod'),
  setup(folder) {
    const options = [
      ...folder
        .text('CMakeLists.txt')
        .matchAll(/\boption\s*\(\s*((?:\w+_)?(?:BUILD_|ENABLE_)?(?:UNIT_?)?TEST(?:S|ING)?|\w+_BuildTests)\s/gi),
    ];
    const names = options
      .map(([, name = '']) => name)
      .filter((name) => !/cuda|fuzz|slow|no_|skip|disable|integration|perf/i.test(name));
    // Configuring is what downloads the dependencies.
    return [[`cmake -S . -B ${BUILD}`, ...names.map((name) => `-D${name}=ON`)].join(' ')];
  },
  checks(folder) {
    const hasTests = /enable_testing|include\s*\(\s*CTest|add_subdirectory\s*\(\s*tests?\b/i.test(
      folder.text('CMakeLists.txt'),
    );
    return [
      [`cmake --build ${BUILD} --parallel 2`],
      hasTests ? [`ctest --test-dir ${BUILD} --output-on-failure --no-tests=error`] : [],
    ];
  },
  explain([program, ...args], { isNested }): CommandInfo | undefined {
    if (program !== 'cmake' && program !== 'ctest') return undefined;
    const kind = program === 'ctest' ? 'test' : args.includes('--build') ? 'build' : 'install';
    if (isNested || args.includes(BUILD)) return { kind };
    return { kind, unwanted: `it is tied to CI's compilers and folders, so we build in ${BUILD}/ instead` };
  },
  installFiles: /(^|\/)(CMakeLists\.txt|CMakePresets\.json|[^/]+\.cmake)$/,
  downloads: [`${BUILD}/`],
  machine: { pathVariables: ['CMAKE_PREFIX_PATH'] },
};
