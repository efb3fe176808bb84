// Installs the peers, compiles bench/ against the built package, and runs it.
import { build } from 'esbuild'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './shell'

async function bench(args: string[]): Promise<void> {
  const folder = join(root, 'bench')
  if (!existsSync(join(folder, 'node_modules')))
    run('npm', ['ci', '--include=dev', '--ignore-scripts'], { cwd: folder })
  // File by file, so that the peers and ringlet load just as they do for their users.
  await build({
    absWorkingDir: folder,
    entryPoints: ['*.ts', 'suites/*.ts', 'channel/*.ts'],
    outdir: join(root, 'build/bench'),
    platform: 'node',
    format: 'cjs',
    target: 'node20.19',
  })
  run('cargo', ['build', '--release', '--no-default-features', '--example', 'native-channel'])
  run(process.execPath, [join(root, 'build/bench/main.js'), ...args], {
    env: { ...process.env, NODE_PATH: join(folder, 'node_modules') },
  })
  run('npm', ['run', '--silent', 'format'])
}

void bench(process.argv.slice(2))
