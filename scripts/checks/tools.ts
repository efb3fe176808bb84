// The packed tarballs among other people's tools. Those are installed under scripts/checks/, apart from the main install.
import { buildSync } from 'esbuild'
import assert from 'node:assert/strict'
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { capture, fail, has, root, run } from '../shell'
import { nodeOfVersion } from './fetch'
import { packOnce } from './install'
import { inProject } from './project'

const TOOLS = join(__dirname, 'tools')
const modules = join(TOOLS, 'node_modules')
const QUIET = ['--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']

function withTarballs(body: (cwd: string) => void | Promise<void>): Promise<void> {
  const tarballs = packOnce()
  return inProject((cwd) => {
    run('npm', ['install', '--offline', ...QUIET, ...tarballs], { cwd })
    cpSync(join(root, 'build/__test__/tools'), join(cwd, 'tests'), { recursive: true })
    return body(cwd)
  })
}

function installTools(): void {
  if (!existsSync(modules)) run('npm', ['ci', '--include=dev', ...QUIET], { cwd: TOOLS })
}

/** The programs of `inProject` print 5. */
function works(args: string[], cwd: string, node = process.execPath): void {
  assert.equal(capture(node, args, { cwd }), '5', args.join(' '))
}

function checkSnapshots(path: string): void {
  assert.equal(readFileSync(path, 'utf8').match(/\b41\b[^=]+?\b42\b[^=]+?\b43\b/g)?.length, 6, path)
  rmSync(path)
}

function testRunners(cwd: string): void {
  const options = { cwd, env: { ...process.env, CI: undefined, NODE_PATH: modules } }
  run(nodeOfVersion('24'), ['--test', '--test-update-snapshots', 'tests/node.test.js'], options)
  checkSnapshots(join(cwd, 'tests/node.test.js.snapshot'))
  const jest = [join(modules, 'jest/bin/jest.js'), '--updateSnapshot', '--runInBand', '--transform={}']
  for (const args of [
    [...jest, '--env=node'],
    [...jest, `--env=${join(modules, 'jest-environment-jsdom')}`],
    [join(modules, 'vitest/vitest.mjs'), 'run', '--update', '--globals'],
  ]) {
    run(process.execPath, [...args, 'tests/expect.test.js'], options)
    checkSnapshots(join(cwd, 'tests/__snapshots__/expect.test.js.snap'))
  }
}

interface Tracer {
  nodeFileTrace(files: string[], options: { base: string }): Promise<{ fileList: Set<string> }>
}

async function traced(cwd: string): Promise<void> {
  const { nodeFileTrace } = createRequire(join(TOOLS, 'package.json'))('@vercel/nft') as Tracer
  for (const entry of ['import.mjs', 'require.cjs']) {
    const { fileList } = await nodeFileTrace([join(cwd, entry)], { base: cwd })
    await inProject((elsewhere) => {
      for (const file of fileList) cpSync(join(cwd, file), join(elsewhere, file))
      works([entry], elsewhere)
    })
  }
}

type Webpack = (
  config: object,
  done: (error: Error | null, stats: { toString(preset: string): string }) => void,
) => void

/** As external, and bundled with only the platform's package left beside it. Neither may warn. */
async function webpacked(cwd: string): Promise<void> {
  const webpack = createRequire(join(TOOLS, 'package.json'))('webpack') as Webpack
  for (const externals of [{ ringlet: 'commonjs ringlet' }, {}]) {
    const config = { context: cwd, entry: './import.mjs', target: 'node', mode: 'production', externals }
    const problems = await new Promise((resolve) =>
      webpack({ ...config, output: { path: join(cwd, 'out') } }, (error, stats) =>
        resolve(error ?? stats.toString('errors-warnings')),
      ),
    )
    assert.equal(problems, 'webpack compiled successfully')
    works(['out/main.js'], cwd)
  }
}

function withPnpm(): Promise<void> {
  const [platform, main] = packOnce()
  return inProject((cwd) => {
    // The platform's package is in no registry yet. As an override it is linked as one from there would be.
    const { optionalDependencies } = JSON.parse(capture('tar', ['-xzOf', main, 'package/package.json'])) as Record<
      string,
      object
    >
    const overrides = { [Object.keys(optionalDependencies)[0]]: `file:${platform}` }
    writeFileSync(
      join(cwd, 'package.json'),
      JSON.stringify({ dependencies: { ringlet: `file:${main}` }, pnpm: { overrides } }),
    )
    const flags = ['--offline', '--silent', '--no-frozen-lockfile', `--store-dir=${join(cwd, 'store')}`]
    run(process.execPath, [join(modules, 'pnpm/bin/pnpm.cjs'), 'install', ...flags], { cwd })
    for (const entry of ['import.mjs', 'require.cjs']) works([entry], cwd)
    return traced(cwd)
  })
}

export async function tools(): Promise<void> {
  installTools()
  await withTarballs(async (cwd) => {
    testRunners(cwd)
    await traced(cwd)
    await webpacked(cwd)
    const permissions = ['--permission', '--allow-addons', `--allow-fs-read=${cwd}`, '--no-warnings']
    works([...permissions, 'require.cjs'], cwd, nodeOfVersion('24'))
  })
  await withPnpm()
}

const NEXT_APP = {
  'next.config.js': `module.exports = { output: 'standalone', serverExternalPackages: ['ringlet'] }`,
  'app/route.js': `import { TypedRing } from 'ringlet'
    export const dynamic = 'force-dynamic'
    export const GET = () => new Response(String(TypedRing.from(Float64Array, [2, 3]).sum()))`,
  'ask.cjs': `const probe = require('node:net').createServer().listen(0, '127.0.0.1', async () => {
      Object.assign(process.env, { HOSTNAME: '127.0.0.1', PORT: probe.address().port })
      await new Promise((closed) => probe.close(closed))
      require('./server.js')
      for (let tries = 0; tries < 100; tries++) {
        const answer = await fetch('http://127.0.0.1:' + process.env.PORT).catch(() => undefined)
        if (answer) process.exit((await answer.text()) === '5' ? 0 : 1)
        await new Promise((resolve) => setTimeout(resolve, 100))
      }
      process.exit(2)
    })`,
}

/** With each of its bundlers, and served from a copy, where nothing that was not traced can be found. */
export async function nextJs(): Promise<void> {
  const tarballs = packOnce()
  await inProject(async (cwd) => {
    const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1' }
    for (const name of ['package.json', 'package-lock.json']) cpSync(join(__dirname, 'next', name), join(cwd, name))
    for (const name of ['typed.mts', 'typed.cts', 'portable.mts']) rmSync(join(cwd, name))
    run('npm', ['install', '--include=dev', ...QUIET, ...tarballs], { cwd })
    for (const [name, text] of Object.entries(NEXT_APP)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true })
      writeFileSync(join(cwd, name), text)
    }
    for (const bundler of ['--turbopack', '--webpack']) {
      run(process.execPath, ['node_modules/next/dist/bin/next', 'build', bundler], { cwd, env })
      await inProject((elsewhere) => {
        cpSync(join(cwd, '.next/standalone'), elsewhere, { recursive: true, verbatimSymlinks: true })
        cpSync(join(cwd, 'ask.cjs'), join(elsewhere, 'ask.cjs'))
        run(process.execPath, ['ask.cjs'], { cwd: elsewhere, env })
      })
    }
  })
}

export function browser(): Promise<void> {
  const chromium = process.env.CHROMIUM ?? 'chromium'
  if (!has(chromium)) fail('This check needs `chromium` on the PATH, or its path in CHROMIUM.')
  return withTarballs((cwd) => {
    buildSync({ absWorkingDir: cwd, entryPoints: ['tests/browser.js'], outfile: 'page.js', bundle: true, minify: true })
    writeFileSync(join(cwd, 'page.html'), '<body><script src="page.js"></script></body>')
    const offline = ['background-networking', 'component-update', 'sync', 'quic', 'gpu'].map(
      (name) => `--disable-${name}`,
    )
    const flags = ['--headless', '--no-first-run', `--user-data-dir=${join(cwd, 'profile')}`, ...offline]
    if (process.getuid?.() === 0) flags.push('--no-sandbox')
    const page = [...flags, '--virtual-time-budget=20000', '--dump-dom', pathToFileURL(join(cwd, 'page.html')).href]
    const text = /<body>(.*)/.exec(capture(chromium, page, { stdio: 'pipe' }))![1].replace('</body></html>', '')
    const message = "capacity must be a whole number from 0 to 67108864, or Infinity; got 'x'"
    assert.deepEqual(JSON.parse(text), [150_000, 50_000, message, true, 150_000])
  })
}
