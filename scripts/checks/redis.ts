// `ringlet/redis` against real servers, which the tests in __test__/redis start and stop.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fail, has, root, run } from '../shell'

const cwd = join(__dirname, 'redis-clients')

export function redis(): void {
  if (!has('redis-server')) fail('This check needs `redis-server` on the PATH.')
  if (!existsSync(join(cwd, 'node_modules'))) run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd })
  const files = ['clients', 'rings', 'processes'].map((name) => join(root, `build/__test__/redis/${name}.check.js`))
  run(process.execPath, ['--test', '--test-reporter=spec', '--test-timeout=240000', ...files])
}
