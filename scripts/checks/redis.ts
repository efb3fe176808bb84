// `ringlet/redis` against real servers, which the tests in __test__/redis start and stop.
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, has, root, run, tool } from '../shell'

const cwd = join(__dirname, 'redis-clients')

const FILES = ['clients', 'rings', 'processes', 'faults', 'consumers', 'defaults', 'refusals', 'sentinel', 'sharing']

/** The tests run the manual's programs, and this checks their types. They lie where both ringlet and ioredis are found. */
function checkManual(): void {
  const folder = join(root, 'build/redis-manual')
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder)
  symlinkSync(join(cwd, 'node_modules'), join(folder, 'node_modules'), 'junction')
  const blocks = [...readFileSync(join(root, 'docs/redis.md'), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm)]
  const files = blocks.map((_, index) => join(folder, `${index}.mts`))
  for (const [index, [, code]] of blocks.entries()) writeFileSync(files[index], code)
  const strict = ['--ignoreConfig', '--strict', '--noEmit', '--skipLibCheck', '--module', 'nodenext', '--types', 'node']
  run(process.execPath, [tool('typescript', 'bin/tsc'), ...strict, ...files])
}

/** With each of the two servers that is on the PATH. */
export function redis(): void {
  const servers = ['redis-server', 'valkey-server'].filter(has)
  if (servers.length === 0) fail('This check needs `redis-server` or `valkey-server` on the PATH.')
  if (!existsSync(join(cwd, 'node_modules'))) run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd })
  checkManual()
  const files = FILES.map((name) => join(root, `build/__test__/redis/${name}.check.js`))
  for (const server of servers) {
    run(server, ['--version'])
    // They mostly wait, for time-outs and for elections.
    const flags = ['--test', '--test-reporter=spec', '--test-timeout=240000', '--test-concurrency=3']
    run(process.execPath, [...flags, ...files], { env: { ...process.env, RINGLET_REDIS: server } })
  }
}
