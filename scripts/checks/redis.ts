// `ringlet/redis` against real servers, which the tests in __test__/redis start and stop.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fail, has, root, run } from '../shell'

const cwd = join(__dirname, 'redis-clients')

const FILES = ['clients', 'rings', 'processes', 'faults', 'consumers', 'defaults', 'refusals', 'sentinel', 'sharing']

/** With each of the two servers that is on the PATH. */
export function redis(): void {
  const servers = ['redis-server', 'valkey-server'].filter(has)
  if (servers.length === 0) fail('This check needs `redis-server` or `valkey-server` on the PATH.')
  if (!existsSync(join(cwd, 'node_modules'))) run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd })
  const files = FILES.map((name) => join(root, `build/__test__/redis/${name}.check.js`))
  for (const server of servers) {
    run(server, ['--version'])
    // They mostly wait, for time-outs and for elections.
    const flags = ['--test', '--test-reporter=spec', '--test-timeout=240000', '--test-concurrency=3']
    run(process.execPath, [...flags, ...files], { env: { ...process.env, RINGLET_REDIS: server } })
  }
}
