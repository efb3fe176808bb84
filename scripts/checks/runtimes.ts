// Runs the tests on other versions of Node, and on other runtimes.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { run, tool } from '../shell'
import { fromNpm, nodeOfVersion, RUNTIMES } from './fetch'

export const AVA: string = tool('ava', 'entrypoints/cli.mjs')

export function nodeVersions(): void {
  for (const version of ['20.19.0', '22', '24', '26']) {
    const node = nodeOfVersion(version)
    run(node, ['--version'])
    run(node, [AVA])
  }
}

/** ava runs on both, once a coverage call that they lack is out of its way. Node's heap measures mean nothing there. */
export function otherRuntimes(): void {
  const bun = [fromNpm('@oven/bun-linux-x64', 'bin/bun')]
  const deno = [fromNpm('@deno/linux-x64-glibc', 'deno'), 'run', '--allow-all']
  const entry = join(RUNTIMES, 'ava.cjs')
  writeFileSync(entry, `require('node:v8').takeCoverage = () => {}\nimport(${JSON.stringify(AVA)})\n`)
  const env = { ...process.env, RINGLET_EMULATED: '1', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
  // Deno's terminate() does not interrupt a busy worker or wait for an idle one, and it emits no 'exit' after a throw.
  // It does not look at its sockets in every turn of the event loop, and cannot give up a read of stdin.
  const lacking = [
    '*thread*killed*',
    'terminate*',
    '*doorbell is private*',
    '*a process that ends by throw',
    '*process end by throw*',
    '*stood still are no time-out',
    'write stores the start of a line on SIG*',
    'write says so if it is stopped*',
  ]
  for (const [[runtime, ...args], filter] of [
    [bun, []],
    [deno, lacking.flatMap((title) => ['--match', `!${title}`])],
  ]) {
    run(runtime, ['--version'], { env })
    run(runtime, [...args, entry, ...filter], { env })
  }
}
