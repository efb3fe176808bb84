// `npm run build`: the addon for this machine, in release mode, and all the JavaScript.
import { NapiCli } from '@napi-rs/cli'
import { compilePackage, compilePrograms } from './compile'
import { fail, has, root } from './shell'

async function build(): Promise<void> {
  if (!has('cargo')) fail('Rust is missing. Building ringlet from source needs cargo 1.88 or later: https://rustup.rs')
  // The loader and the types are written by hand, so napi's own stay out of the way.
  const { task } = await new NapiCli().build({
    cwd: root,
    release: true,
    platform: true,
    noJsBinding: true,
    dts: 'target/addon.d.ts',
  })
  await task
  await compilePackage()
  compilePrograms()
}

build().catch((error: unknown) => fail(String(error)))
