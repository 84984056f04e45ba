name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - name: Check that the tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node --print 'require("./package.json").version')"
      - run: npm ci && npm test
      - run: mkdir release && npm pack --pack-destination release && cp -r dist/action release/
      - uses: actions/upload-artifact@v7
        with:
          name: release
          path: release

  # Apart from the build, so that no dependency's code runs beside a token that can write.
  publish:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: release
      - name: Tag a commit that holds the bundle
        run: |
          mkdir dist && mv release/action dist/
          git add --force dist/action
          git -c user.name=Pullwright -c user.email=bot@pullwright.invalid commit --message "Build the action for $GITHUB_REF_NAME"
          git push origin "HEAD:refs/tags/action-$GITHUB_REF_NAME"
      - name: Attach the package
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" release/*.tgz --verify-tag --generate-notes
