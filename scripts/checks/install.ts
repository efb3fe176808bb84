// Installs ringlet by the README's commands.
import { buildSync } from 'esbuild'
import assert from 'node:assert/strict'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { version } from '../../package.json'
import { capture, root, run, tool } from '../shell'
import { binaryName, hostTarget, LARGEST_BINARY, packageOf, platformOf } from '../targets'
import { runExamples } from './examples'
import { fromNpm, nodeOfVersion } from './fetch'
import { inProject, useInEveryWay } from './project'

const BUILT = [
  'cli.js',
  'core.js',
  'decide.js',
  'node.js',
  'index.d.mts',
  'index.js',
  'index.mjs',
  'portable.d.mts',
  'portable.d.ts',
  'portable.js',
  'portable.mjs',
  'redis.d.mts',
  'redis.js',
  'redis.mjs',
]

function packedFiles(): string[] {
  const pages = capture('git', ['ls-files', 'docs', 'examples']).split(/\r?\n/)
  const top = ['CHANGELOG.md', 'CONTRIBUTING.md', 'LICENSE', 'README.md', 'index.d.ts', 'package.json', 'redis.d.ts']
  const modules = readdirSync(join(root, 'dist/modules'), { recursive: true, encoding: 'utf8' })
  const built = [...BUILT, ...modules.filter((name) => name.endsWith('.mjs')).map((name) => `modules/${name}`)]
  return [...top, ...pages, ...built.map((name) => `dist/${name}`)].map((name) => `package/${name}`).sort()
}

/** The README's own command that has `text` in it. */
function runFromReadme(text: string, cwd: string, env: NodeJS.ProcessEnv): void {
  const blocks = [...readFileSync(join(root, 'README.md'), 'utf8').matchAll(/^```sh\n([^]*?)^```/gm)]
  const command = blocks.flatMap(([, block]) => block.split('\n')).find((line) => line.includes(text))
  assert.ok(command, `the README has no command with ${text}`)
  run('/bin/sh', ['-c', command], { cwd, env: { ...env, RINGLET: root } })
}

/** Runs each of the README's programs as a module of the project, and checks what its `// =>` lines say. */
function runReadme(cwd: string, env: NodeJS.ProcessEnv): void {
  const programs = [...readFileSync(join(root, 'README.md'), 'utf8').matchAll(/^```js\n([^]*?)^```/gm)]
  assert.ok(programs.length > 0)
  for (const [, code] of programs) {
    const checked = code.replace(/^(.*) \/\/ => (.*)$/gm, ';assert.deepEqual($1, $2)')
    writeFileSync(join(cwd, 'readme.mjs'), `import assert from 'node:assert/strict'\n${checked}`)
    run(process.execPath, ['readme.mjs'], { cwd, env })
  }
}

let packed = false

/** The tarballs, in release/. */
export function packOnce(): string[] {
  const names = [`ringlet-${platformOf(hostTarget())}`, 'ringlet']
  const tarballs = names.map((name) => join(root, `release/${name}-${version}.tgz`))
  // The check of the registry packs its own under the same names, and removes them.
  if (!packed || !tarballs.every(existsSync)) runFromReadme('-- pack', tmpdir(), process.env)
  packed = true
  return tarballs
}

export async function installTarballs(): Promise<void> {
  const target = hostTarget()
  packOnce()
  const main = join(root, `release/ringlet-${version}.tgz`)
  assert.ok(statSync(main).size < 320_000)
  assert.deepEqual(capture('tar', ['-tzf', main]).split(/\r?\n/).sort(), packedFiles())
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
    runExamples(cwd)
    runReadme(cwd, env)
    const binary = join(cwd, 'node_modules', packageOf(target), binaryName(target))
    assert.ok(process.platform === 'darwin' || statSync(binary).size < LARGEST_BINARY, 'the binary has its symbols')

    // Ring alone needs no setting.
    buildSync({
      absWorkingDir: cwd,
      entryPoints: ['ring.mjs'],
      outfile: 'out/ring.cjs',
      bundle: true,
      platform: 'node',
    })
    assert.equal(capture(process.execPath, ['out/ring.cjs'], { cwd }), '5')

    const core = join(cwd, 'node_modules/ringlet/dist/node.js')
    const failure = (): string => capture(process.execPath, ['fallback.cjs'], { cwd })
    writeFileSync(core, readFileSync(core, 'utf8').replace(/const version = '.*'/, "const version = '99.0.0'"))
    assert.match(
      failure(),
      new RegExp(`^ERR_RING_UNSUPPORTED .*is version .*Install @ringlet/${platformOf(target)}@99.0.0.* 5$`),
    )
    rmSync(join(cwd, `node_modules/@ringlet/${platformOf(target)}`), { recursive: true })
    assert.match(failure(), new RegExp(`^ERR_RING_UNSUPPORTED .*${platformOf(target)} is missing.* 5$`))
  })
  console.log(`The main tarball is ${statSync(main).size} bytes.`)
}

/** From what is committed, with each npm that is in use. npm 12 needs a newer Node than the oldest that ringlet runs on. */
export async function installFromGit(): Promise<void> {
  for (const major of [10, 11, 12]) {
    await inProject((cwd) => {
      const bin = join(cwd, 'bin')
      mkdirSync(bin)
      symlinkSync(nodeOfVersion('24'), join(bin, 'node'))
      symlinkSync(fromNpm(`npm@${major}`, 'bin/npm-cli.js'), join(bin, 'npm'))
      const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('npm_'))
      const env = {
        ...Object.fromEntries(inherited),
        PATH: `${bin}:${process.env.PATH}`,
        CARGO_TARGET_DIR: join(root, 'target/git'),
      }
      assert.equal(parseInt(capture('npm', ['--version'], { env })), major)
      runFromReadme('git+', cwd, env)
      useInEveryWay(cwd, env)
      runReadme(cwd, env)
    })
  }
}
