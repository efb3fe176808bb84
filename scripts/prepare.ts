// npm runs this before it packs ringlet: for a tarball, and for an install from git.
import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { compilePackage } from './compile'
import { root, run } from './shell'
import { hostTarget, localBinary } from './targets'

if (process.env.npm_command === 'pack' || process.env.npm_command === 'publish') {
  // Binaries go in the platform packages.
  void compilePackage()
} else {
  // An install from git has no platform package, so it carries the binary that it builds.
  run('npm', ['run', '--silent', 'build'])
  copyFileSync(localBinary(hostTarget()), join(root, 'dist/ringlet.node'))
}
