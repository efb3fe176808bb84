// Runs every example as a user would: copied out of the installed package, into a project of ES modules.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../shell'
import { nodeOfVersion } from './fetch'

/** `project` has ringlet installed. Node 24 runs TypeScript as it is. */
export function runExamples(project: string): void {
  const [cwd, node] = [join(project, 'examples'), nodeOfVersion('24')]
  cpSync(join(project, 'node_modules/ringlet/examples'), cwd, { recursive: true })
  const names = readdirSync(cwd)
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }')
  symlinkSync(join(root, 'node_modules/pino'), join(project, 'node_modules/pino'), 'junction')
  const command = [node, '-p', '1']
  const argumentsOf: Record<string, string[]> = { 'scrollback.ts': command, 'stderr-tail.ts': command }
  for (const name of names) {
    const options = { cwd, input: 'a line\n', encoding: 'utf8', timeout: 60_000 } as const
    const { status, signal, stderr } = spawnSync(node, [name, ...(argumentsOf[name] ?? [])], options)
    // That one shows what is left of a process that is killed.
    assert.equal(status ?? signal, name === 'flight-recorder.ts' ? 'SIGKILL' : 0, `${name}: ${stderr}`)
  }
  assert.deepEqual(names, readdirSync(join(root, 'examples')))
}
