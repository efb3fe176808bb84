// Installs ringlet as its users will, outside the checkout, and uses it in each way that they might.
import { buildSync } from 'esbuild'
import assert from 'node:assert/strict'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { version } from '../../package.json'
import { capture, root, run } from '../shell'
import { hostTarget, platformOf } from '../targets'

const USE = `
const ring = new TypedRing(Float64Array, 2)
ring.pushAll([1, 2, 3])
const channel = Channel.create()
channel.sender().trySend(String(ring.sum()))
console.log(Ring.from([String(channel.receiver().tryReceive())]).first())
channel.close()`

const IMPORT = `import { Channel, Ring, TypedRing } from 'ringlet'`

const TYPED = `${IMPORT}
import { ByteRing, RingError, type Receiver, type RingLike } from 'ringlet'
const floats = new TypedRing(Float64Array, 8)
export const first: number | undefined = floats.shift()
export const list: Float64Array<ArrayBuffer> = floats.slice()
export const big: bigint | undefined = new TypedRing(BigInt64Array).pop()
export const like: RingLike<string, string[]> = new Ring<string>()
export const memory: ArrayBuffer | undefined = new ByteRing(8).read()?.buffer
export const receiver: Receiver = Channel.create().receiver()
export const full = (error: unknown): boolean => error instanceof RingError && error.code === 'ERR_RING_FULL'
// @ts-expect-error
floats.push('1')
`

const FILES = {
  'package.json': '{ "private": true }',
  'import.mjs': IMPORT + USE,
  'require.cjs': `const { Channel, Ring, TypedRing } = require('ringlet')${USE}`,
  'ring.mjs': `${IMPORT}\nconsole.log(String(Ring.from([5]).first()))`,
  'worker.cjs': `new (require('node:worker_threads').Worker)('./import.mjs')`,
  'typed.mts': TYPED,
  'typed.cts': TYPED,
  'fallback.cjs': `const { Ring, TypedRing } = require('ringlet')
    try { new TypedRing(Float64Array) } catch ({ code, message }) { console.log(code, message, Ring.from([5]).first()) }`,
}

const tool = (name: string, path: string): string => join(root, 'node_modules', name, path)

async function inProject(body: (cwd: string) => void | Promise<void>): Promise<void> {
  const cwd = mkdtempSync(join(tmpdir(), 'ringlet-install-'))
  try {
    for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text)
    await body(cwd)
  } finally {
    rmSync(cwd, { recursive: true, force: true })
  }
}

function useInEveryWay(cwd: string, env: NodeJS.ProcessEnv): void {
  const bundle = { entryPoints: ['import.mjs'], outfile: 'out/bundle.cjs', external: ['ringlet'] }
  buildSync({ ...bundle, absWorkingDir: cwd, bundle: true, platform: 'node' })
  for (const file of ['import.mjs', 'require.cjs', 'worker.cjs', bundle.outfile]) {
    assert.equal(capture(process.execPath, [file], { cwd, env }), '5', file)
  }
  const strict = ['--strict', '--noEmit', '--target', 'es2022', '--typeRoots', join(root, 'node_modules/@types')]
  for (const [module, resolution] of [
    ['nodenext', 'nodenext'],
    ['preserve', 'bundler'],
  ]) {
    const args = [...strict, '--module', module, '--moduleResolution', resolution, 'typed.mts', 'typed.cts']
    run(process.execPath, [tool('typescript', 'bin/tsc'), ...args], { cwd })
  }
}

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
    [
      ...[
        'LICENSE',
        'README.md',
        'dist/bundler.mjs',
        'dist/bytes.js',
        'dist/channel.js',
        'dist/core.js',
        'dist/index.d.mts',
        'dist/index.js',
        'dist/index.mjs',
        'dist/store.js',
        'dist/window.js',
      ],
      ...['index.d.ts', 'package.json'],
    ].map((name) => `package/${name}`),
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
