// `npm run bench -- [PATTERN] [--node VERSION] [--rounds N]`: installs the peers, compiles bench/ against the built
// package, and runs it. With neither option, each suite that runs in full has its figures in docs/ rewritten.
import { build } from 'esbuild'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import type { Plan } from '../bench/main'
import { nodeOfVersion } from './checks/fetch'
import { root, run } from './shell'

async function bench(): Promise<void> {
  const options = { node: { type: 'string' }, rounds: { type: 'string' } } as const
  const { values, positionals } = parseArgs({ options, allowPositionals: true })
  const folder = join(root, 'bench')
  if (!existsSync(join(folder, 'node_modules')))
    run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd: folder })
  // File by file, so that the peers and ringlet load just as they do for their users.
  await build({
    absWorkingDir: folder,
    entryPoints: ['*.ts', 'suites/*.ts', 'sweep/*.ts', 'channel/*.ts', 'file/*.ts'],
    outdir: join(root, 'build/bench'),
    platform: 'node',
    format: 'cjs',
    target: 'node20.19',
  })
  const peers = join(root, 'build/bench/node_modules')
  if (!existsSync(peers)) symlinkSync(join(folder, 'node_modules'), peers, 'junction')
  run('cargo', ['build', '--quiet', '--release', '--no-default-features', '--example', 'native-channel'])
  const plan: Plan = {
    pattern: positionals[0] ?? '',
    rounds: values.rounds === undefined ? undefined : Number(values.rounds),
    node: nodeOfVersion(values.node ?? '24'),
    publishes: Object.keys(values).length === 0,
  }
  run(process.execPath, [join(root, 'build/bench/main.js'), JSON.stringify(plan)])
  if (plan.publishes) run('npx', ['prettier', '--write', '--log-level', 'warn', 'docs', 'bench/figures.json'])
}

void bench()
