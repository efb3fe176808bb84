// Makes the tarballs of a release in release/, from copies: the checkout's package.json must not name the platform
// packages, or `npm ci` would fail until they are published.
import { copyFileSync, cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import manifest from '../package.json'
import { compilePackage } from './compile'
import { capture, fail, root } from './shell'
import { binaryName, packageOf, platformOf, releaseBinary } from './targets'

const release = join(root, 'release')

/** Provenance needs the repository, which the workflow knows. */
function repository(): object {
  const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: name } = process.env
  return name ? { repository: { type: 'git', url: `git+${server}/${name}.git` } } : {}
}

function packFolder(contents: object, files: Record<string, string>): string {
  const folder = join(release, 'stage')
  rmSync(folder, { recursive: true, force: true })
  mkdirSync(folder, { recursive: true })
  for (const [name, source] of Object.entries(files)) cpSync(source, join(folder, name), { recursive: true })
  copyFileSync(join(root, 'LICENSE'), join(folder, 'LICENSE'))
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ ...contents, ...repository() }, null, 2)}\n`)
  const tarball = capture('npm', ['pack', '--silent', '--pack-destination', '..'], { cwd: folder })
  rmSync(folder, { recursive: true })
  return join(release, tarball)
}

export function packPlatform(target: string, binary = releaseBinary(target)): string {
  if (!existsSync(binary)) fail(`${binary} is missing. Run \`npm run binary -- ${target}\`.`)
  const folder = join(root, 'npm', platformOf(target))
  const contents = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as object
  const files = { [binaryName(target)]: binary, 'README.md': join(folder, 'README.md') }
  return packFolder({ ...contents, version: manifest.version }, files)
}

/** It names only the platform packages that go with it: one that is nowhere to be found breaks a user's `npm ci`. */
export async function packMain(targets: readonly string[]): Promise<string> {
  await compilePackage()
  const forUsers = Object.entries(manifest).filter(
    ([key]) => !['scripts', 'devDependencies', 'ava', 'prettier', 'napi'].includes(key),
  )
  const optionalDependencies = Object.fromEntries(targets.map((target) => [packageOf(target), manifest.version]))
  const names = [...manifest.files.filter((name) => !name.startsWith('!')), 'README.md']
  const files = Object.fromEntries(names.map((name) => [name, join(root, name)]))
  return packFolder({ ...Object.fromEntries(forUsers), optionalDependencies }, files)
}
