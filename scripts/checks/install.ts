// Installs ringlet by the README's commands.
import { buildSync } from 'esbuild'
import assert from 'node:assert/strict'
import { mkdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { version } from '../../package.json'
import { capture, root, run, tool } from '../shell'
import { hostTarget, platformOf } from '../targets'
import { inProject, useInEveryWay } from './project'

const PACKED = [
  'LICENSE',
  'README.md',
  'dist/addon.js',
  'dist/bundler.mjs',
  'dist/bytes.js',
  'dist/channel.js',
  'dist/core.js',
  'dist/index.d.mts',
  'dist/index.js',
  'dist/index.mjs',
  'dist/native.js',
  'dist/store.js',
  'dist/window.js',
  'index.d.ts',
  'package.json',
]

/** The README's own command that has `text` in it. */
function runFromReadme(text: string, cwd: string, env: NodeJS.ProcessEnv): void {
  const blocks = [...readFileSync(join(root, 'README.md'), 'utf8').matchAll(/^```sh\n([^]*?)^```/gm)]
  const command = blocks.flatMap(([, block]) => block.split('\n')).find((line) => line.includes(text))
  assert.ok(command, `the README has no command with ${text}`)
  run('/bin/sh', ['-c', command], { cwd, env: { ...env, RINGLET: root } })
}

export async function installTarballs(): Promise<void> {
  const target = hostTarget()
  runFromReadme('-- pack', tmpdir(), process.env)
  const main = join(root, `release/ringlet-${version}.tgz`)
  assert.ok(statSync(main).size < 150_000)
  assert.deepEqual(
    capture('tar', ['-tzf', main]).split(/\r?\n/).sort(),
    PACKED.map((name) => `package/${name}`),
  )
  run(process.execPath, [tool('publint', 'src/cli.js'), 'run', main, '--strict'])
  run(process.execPath, [tool('@arethetypeswrong/cli', 'dist/index.js'), main, '--quiet'])

  await inProject((cwd) => {
    // A PATH with Node and npm, and nothing else.
    const PATH = join(cwd, 'bin')
    mkdirSync(PATH)
    symlinkSync(process.execPath, join(PATH, 'node'))
    symlinkSync(process.env.npm_execpath!, join(PATH, 'npm'))
    const env = { HOME: process.env.HOME, PATH, npm_config_ignore_scripts: 'true', npm_config_offline: 'true' }
    runFromReadme('.tgz', cwd, env)
    run('npm', ['ci'], { cwd, env })
    useInEveryWay(cwd, env)

    // Ring alone needs no setting.
    buildSync({
      absWorkingDir: cwd,
      entryPoints: ['ring.mjs'],
      outfile: 'out/ring.cjs',
      bundle: true,
      platform: 'node',
    })
    assert.equal(capture(process.execPath, ['out/ring.cjs'], { cwd }), '5')

    const core = join(cwd, 'node_modules/ringlet/dist/core.js')
    const failure = (): string => capture(process.execPath, ['fallback.cjs'], { cwd })
    writeFileSync(core, readFileSync(core, 'utf8').replace(/const version = '.*'/, "const version = '99.0.0'"))
    assert.match(
      failure(),
      new RegExp(`^ERR_RING_UNSUPPORTED .*is version .*Install ringlet-${platformOf(target)}@99.0.0.* 5$`),
    )
    rmSync(join(cwd, `node_modules/ringlet-${platformOf(target)}`), { recursive: true })
    assert.match(failure(), new RegExp(`^ERR_RING_UNSUPPORTED .*${platformOf(target)} is missing.* 5$`))
  })
  console.log(`The main tarball is ${statSync(main).size} bytes.`)
}

/** From what is committed. */
export async function installFromGit(): Promise<void> {
  await inProject((cwd) => {
    runFromReadme('git+', cwd, process.env)
    useInEveryWay(cwd, process.env)
  })
}
