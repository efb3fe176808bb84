// `npm run build`: the addon for this machine, in release mode, and all the JavaScript.
// With --no-addon it needs no Rust, and leaves the binary that is there.
import { NapiCli } from '@napi-rs/cli'
import { compilePackage, compilePrograms } from './compile'
import { fail, has, root } from './shell'

async function buildAddon(): Promise<void> {
  if (!has('cargo')) fail('Rust is missing. Building ringlet from source needs cargo 1.89 or later: https://rustup.rs')
  // The loader and the types are written by hand, so napi's own stay out of the way.
  const { task } = await new NapiCli().build({
    cwd: root,
    release: true,
    platform: true,
    noJsBinding: true,
    constEnum: false,
    dts: 'target/addon.d.ts',
  })
  await task
}

async function build(): Promise<void> {
  if (!process.argv.includes('--no-addon')) await buildAddon()
  await compilePackage()
  compilePrograms()
}

build().catch((error: unknown) => fail(String(error)))
