import { spawnSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { isNode, isUnix, when } from '../support/conditions'
import { emulated, root, temporaryFolder } from '../support/programs'

when(isUnix && isNode && !emulated)("a Rust for another processor than Node's says how to build for Node's", (t) => {
  const [own, other] = process.arch === 'x64' ? ['x86_64', 'aarch64'] : ['aarch64', 'x86_64']
  const folder = temporaryFolder(t)
  const rustc = `#!/bin/sh\nif [ "$1" = -vV ]; then echo 'host: ${other}-apple-darwin'; else echo '${folder}/none'; fi`
  writeFileSync(join(folder, 'rustc'), rustc, { mode: 0o755 })
  writeFileSync(join(folder, 'cargo'), '#!/bin/sh\n', { mode: 0o755 })
  // The build's tools have binaries only for the Node that installed them, which may have another C library than this one.
  const node = process.env.npm_node_execpath ?? process.execPath
  const { status, stderr } = spawnSync(node, ['--import', 'tsx', 'scripts/build.ts'], {
    cwd: root,
    env: { ...process.env, PATH: folder + delimiter + process.env.PATH },
    encoding: 'utf8',
  })
  t.is(status, 1)
  t.regex(stderr, new RegExp(`This Node is for ${process.arch}.*rustup target add ${own}-apple-darwin`))
})
