// An earlier release beside this code, on one file and one Redis. It is built from the repository's own history.
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, has, root, run } from '../shell'
import { installClients } from './redis'

/** The last release that had no shared writers. */
const COMMIT = '042402b'

/** Returns the folder of the package. */
function buildReleased(): string {
  const cwd = join(root, 'target', `released-${COMMIT}`)
  if (existsSync(join(cwd, 'done'))) return cwd
  rmSync(cwd, { recursive: true, force: true })
  mkdirSync(cwd, { recursive: true })
  run('git', ['archive', '--output', join(cwd, 'source.tar'), COMMIT])
  run('tar', ['-xf', 'source.tar'], { cwd })
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction')
  run('npm', ['run', '--silent', 'build'], { cwd })
  writeFileSync(join(cwd, 'done'), '')
  return cwd
}

export function released(): void {
  if (!has('redis-server')) fail('This check needs `redis-server` on the PATH.')
  installClients()
  const tests = ['--test', '--test-reporter=spec', join(root, 'build/__test__/released/released.check.js')]
  run(process.execPath, tests, { env: { ...process.env, RINGLET_RELEASED: buildReleased() } })
}
